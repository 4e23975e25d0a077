<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="withdraw-gripper">
  <BehaviorTree ID="withdraw-gripper" _description="Move the gripper into the open.">
    <Sequence>
      <Fallback name="find a way out">
        <PlanWithdrawal name="straight back" placement="{placement}" path="{path}"/>
        <PlanRetrace name="the way it came" way_in="{way_in}" path="{path}"/>
        <PlanRise name="straight up" placement="{placement}" path="{path}"/>
      </Fallback>
      <MoveArm name="withdraw" path="{path}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="withdraw-gripper">
      <input_port name="way_in" default="">the path by which it came</input_port>
      <input_port name="placement" default="">where a load has just been let go, if one has</input_port>
    </SubTree>
  </TreeNodesModel>
</root>
