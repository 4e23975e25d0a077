<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="sidestep">
  <BehaviorTree ID="sidestep" _description="Give a single camera's view its depth, from a second frame taken beside it.">
    <Sequence>
      <PlanSidestep workspace="{workspace}" path="{path}"/>
      <MoveArm path="{path}"/>
      <SubTree ID="capture" view="{beside}"/>
      <MatchViews view="{view}" beside="{beside}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="sidestep">
      <input_port name="workspace"/>
      <inout_port name="view"/>
    </SubTree>
  </TreeNodesModel>
</root>
