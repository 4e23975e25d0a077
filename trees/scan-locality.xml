<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="scan-locality">
  <BehaviorTree ID="scan-locality" _description="Scan the sphere around the target, and model it in detail.">
    <Sequence>
      <ScanLocalitySphere target="{target}" thorough="{thorough}" viewpoints="{viewpoints}"/>
      <ForEachItem name="each viewpoint" items="{viewpoints}" item="{viewpoint}">
        <ForceSuccess name="skip if out of reach">
          <SubTree ID="look" workspace="{workspace}" viewpoint="{viewpoint}"/>
        </ForceSuccess>
      </ForEachItem>
      <RecognizeObjects workspace="{workspace}"/>
      <UpdateTarget workspace="{workspace}" target="{target}"/>
      <BuildOctree workspace="{workspace}" focus="{target}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="scan-locality">
      <inout_port name="workspace"/>
      <inout_port name="target"/>
      <input_port name="thorough" type="bool" default="false">use the second, denser set of viewpoints</input_port>
    </SubTree>
  </TreeNodesModel>
</root>
