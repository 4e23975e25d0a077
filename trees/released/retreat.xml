<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="retreat">
  <BehaviorTree ID="retreat" _description="Move the gripper straight back into the open.">
    <Sequence>
      <PlanRetreat workspace="{workspace}" path="{path}"/>
      <MoveArm path="{path}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="retreat">
      <input_port name="workspace"/>
    </SubTree>
  </TreeNodesModel>
</root>
