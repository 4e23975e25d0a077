<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="scan-locality">
  <BehaviorTree ID="scan-locality" _description="Take the view that reveals most around the target, and recognise again.">
    <Sequence>
      <RankAccessDirections target="{target}" directions="{directions}"/>
      <ScanLocalitySphere workspace="{workspace}" target="{target}" directions="{directions}" needed="{needed}"
                          viewpoints="{viewpoints}"/>
      <TryEachItem name="best viewpoint in reach" items="{viewpoints}" item="{viewpoint}" code_if_empty="no_view">
        <SubTree ID="look" workspace="{workspace}" viewpoint="{viewpoint}"/>
      </TryEachItem>
      <SubTree ID="recognise-again" workspace="{workspace}" target="{target}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="scan-locality">
      <inout_port name="workspace"/>
      <inout_port name="target"/>
      <input_port name="needed" type="bool" default="false">only if some grasp is blocked by nothing but unseen space</input_port>
    </SubTree>
  </TreeNodesModel>
</root>
