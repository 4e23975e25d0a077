<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="return-home">
  <BehaviorTree ID="return-home" _description="Move the arm to its home posture.">
    <Sequence>
      <PlanHome path="{path}"/>
      <MoveArm name="move home" path="{path}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="return-home"/>
  </TreeNodesModel>
</root>
