<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="recognise-again">
  <BehaviorTree ID="recognise-again" _description="Bring the workspace's objects, and the target, up to date with the latest view.">
    <Sequence>
      <RecognizeByPrint workspace="{workspace}"/>
      <Fallback name="recognise the target again">
        <UpdateTarget workspace="{workspace}" target="{target}"/>
        <RecognizeByShape workspace="{workspace}" like="{target}"/>
      </Fallback>
      <RefineModel workspace="{workspace}" target="{target}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="recognise-again">
      <inout_port name="workspace"/>
      <inout_port name="target"/>
    </SubTree>
  </TreeNodesModel>
</root>
