<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="go-home">
  <BehaviorTree ID="go-home" _description="Move the arm to its home posture.">
    <Sequence>
      <PlanHome workspace="{workspace}" path="{path}"/>
      <MoveArm path="{path}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="go-home">
      <input_port name="workspace"/>
    </SubTree>
  </TreeNodesModel>
</root>
