<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="plan-pick-and-place">
  <BehaviorTree ID="plan-pick-and-place" _description="Try access directions by priority: object and gripper visibility, then paths in, out and to a free spot.">
    <Sequence>
      <FollowTarget target="{target}"/>
      <BuildOctree focus="{target}" places="{to}"/>
      <ChooseWaysOut target="{target}" ways_out="{ways_out}" ways="{ways}"/>
      <TryEachItem name="each way out" items="{ways}" item="{way_out}">
        <Sequence>
          <RankAccessDirections target="{target}" way_out="{way_out}" upright="{upright}"
                                least_quality="{least_quality}" finger_gap="{finger_gap}" directions="{directions}"/>
          <TryEachItem name="each access direction" items="{directions}" item="{direction}" code_if_empty="no_access">
            <Sequence>
              <TestObjectVisibility target="{target}" direction="{direction}"/>
              <TestGripperVisibility target="{target}" direction="{direction}" grasps="{grasps}"/>
              <PlanPick target="{target}" grasps="{grasps}"
                        grasp="{grasp}" transit="{transit}" insertion="{insertion}" removal="{removal}"/>
              <PlanPlacement target="{target}" grasp="{grasp}" removal="{removal}"
                             to="{to}" upright="{upright}" packing="{packing}" spot="{standing}"
                             place="{place_chosen}" placement="{placement}" carry="{carry}" lowering="{lowering}"/>
            </Sequence>
          </TryEachItem>
        </Sequence>
      </TryEachItem>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="plan-pick-and-place">
      <inout_port name="target"/>
      <input_port name="to" default="tray">places in order of preference, separated by ;</input_port>
      <input_port name="upright" type="bool" default="false">keep the load from tilting</input_port>
      <input_port name="packing" type="std::string" default="middle">middle, apart, rows or corner</input_port>
      <input_port name="standing" default="">in a cupboard, how it should stand if it can</input_port>
      <input_port name="ways_out" type="std::string" default="straight;lifted;tight;winding">in the order to try them, where there is no roof</input_port>
      <input_port name="least_quality" type="double" default="0.06">of a grasp of an unknown object, from 0 to 1</input_port>
      <input_port name="finger_gap" type="double" default="0">metres beside each open finger that an unknown object must leave</input_port>
      <output_port name="grasp"/>
      <output_port name="transit">the free path to the pre-grasp</output_port>
      <output_port name="insertion">from there to the grasp</output_port>
      <output_port name="removal">the way out with the load</output_port>
      <output_port name="place_chosen"/>
      <output_port name="placement"/>
      <output_port name="carry">the free path to above the spot</output_port>
      <output_port name="lowering"/>
    </SubTree>
  </TreeNodesModel>
</root>
