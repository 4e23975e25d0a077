<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="stow-arm">
  <BehaviorTree ID="stow-arm" _description="Draw the gripper in over the base for driving, without tilting its load.">
    <Sequence>
      <TryEachItem name="as far in as the load allows" items="0.28,0,0.45;0.34,0,0.5;0.42,0,0.55" item="{position}">
        <PlanCarry to="{position}" path="{path}"/>
      </TryEachItem>
      <SubTree ID="move-freely" name="draw in" path="{path}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="stow-arm"/>
  </TreeNodesModel>
</root>
