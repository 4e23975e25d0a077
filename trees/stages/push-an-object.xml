<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="push-an-object">
  <BehaviorTree ID="push-an-object" _description="Reach in, push with a fingertip up to a force limit, and come out the same way.">
    <Sequence>
      <PlanPush move="{move}" transit="{transit}" way_in="{way_in}" stroke="{stroke}"/>
      <Parallel name="go to the opening">
        <SubTree ID="move-freely" path="{transit}"/>
        <SetFingers move="{move}"/>
      </Parallel>
      <TryCatch name="reach in and push">
        <MoveGuarded name="reach in" path="{way_in}"/>
        <Push move="{move}" path="{stroke}"/>
        <SubTree ID="withdraw-gripper" name="on failure: get clear" way_in="{way_in}"/>
      </TryCatch>
      <PlanRetrace way_in="{way_in}" path="{way_out}"/>
      <MoveArm name="come out" path="{way_out}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="push-an-object">
      <input_port name="move"/>
    </SubTree>
  </TreeNodesModel>
</root>
