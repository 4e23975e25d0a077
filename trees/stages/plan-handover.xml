<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="plan-handover">
  <BehaviorTree ID="plan-handover" _description="Try the grasps of a held-out object: gripper visibility, then the way out and to a free spot.">
    <Sequence>
      <RankHandoverGrasps track="{track}" hand="{hand}" target="{target}" directions="{directions}" surroundings="{surroundings}"/>
      <TryEachItem name="each access direction" items="{directions}" item="{direction}" code_if_empty="no_access">
        <Sequence>
          <TestGripperVisibility workspace="{surroundings}" target="{target}" direction="{direction}" grasps="{grasps}"/>
          <PlanHandover target="{target}" grasps="{grasps}" grasp="{grasp}" removal="{removal}"/>
          <PlanPlacement target="{target}" grasp="{grasp}" removal="{removal}" to="{to}" upright="true" attitude="standing"/>
        </Sequence>
      </TryEachItem>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="plan-handover">
      <input_port name="track"/>
      <input_port name="hand" default="">as it was seen; by default it is guessed</input_port>
      <input_port name="to" default="tray">places in order of preference, separated by ;</input_port>
      <output_port name="target"/>
      <output_port name="grasp"/>
    </SubTree>
  </TreeNodesModel>
</root>
