<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="retrace-path">
  <BehaviorTree ID="retrace-path" _description="Go back to the start of a path that the arm is on.">
    <Sequence>
      <PlanRetrace way_in="{path}" path="{back}"/>
      <MoveArm name="go back" path="{back}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="retrace-path">
      <input_port name="path"/>
    </SubTree>
  </TreeNodesModel>
</root>
