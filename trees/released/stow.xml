<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="stow">
  <BehaviorTree ID="stow" _description="Draw the gripper in over the base for driving, without tilting its load.">
    <Sequence>
      <TryEachItem items="0.28,0,0.45;0.34,0,0.5;0.42,0,0.55" item="{position}">
        <PlanCarry workspace="{workspace}" to="{position}" path="{path}"/>
      </TryEachItem>
      <MoveArm path="{path}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="stow">
      <input_port name="workspace"/>
    </SubTree>
  </TreeNodesModel>
</root>
