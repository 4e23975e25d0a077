<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="plan-part-pick">
  <BehaviorTree ID="plan-part-pick" _description="For a part in a heap, find a legal grasp with room for the fingers, and paths to a free spot.">
    <Sequence>
      <BuildOctree focus="{target}"/>
      <FindLegalGrasps target="{target}" legal="{legal}"/>
      <TryEachItem name="each strategy" items="{strategies}" item="{strategy}">
        <Sequence>
          <RankByClearance target="{target}" legal="{legal}" strategy="{strategy}" way_out="{way_out}"
                           directions="{directions}"/>
          <TryEachItem name="each access direction" items="{directions}" item="{direction}">
            <Sequence>
              <TestObjectVisibility target="{target}" direction="{direction}"/>
              <TestGripperVisibility target="{target}" direction="{direction}" grasps="{grasps}"/>
              <PlanPick target="{target}" grasps="{grasps}"
                        grasp="{grasp}" transit="{transit}" insertion="{insertion}" removal="{removal}"/>
              <PlanPlacement target="{target}" grasp="{grasp}" removal="{removal}"
                             to="{to}" packing="rows" attitude="lying"
                             place="{place_chosen}" placement="{placement}" carry="{carry}" lowering="{lowering}"/>
            </Sequence>
          </TryEachItem>
        </Sequence>
      </TryEachItem>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="plan-part-pick">
      <input_port name="target"/>
      <input_port name="way_out" default="tight">tight, only if nothing lies on it; or buried</input_port>
      <input_port name="strategies" type="std::string" default="highest;planar;spatial"/>
      <input_port name="to" default="tray">places in order of preference, separated by ;</input_port>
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
