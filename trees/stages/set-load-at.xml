<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="set-load-at">
  <BehaviorTree ID="set-load-at" _description="Look over a place if need be, and set the load down there: at a site, or else where there is room.">
    <Sequence>
      <RecallLoad site="{site}" attitude="{attitude}" grasp="{grasp}" upright="{upright}"/>
      <TryEachItem name="from the near side, then from behind what stands there" items="near;far" item="{side}">
        <Sequence>
          <ForceSuccess name="look, if the arm can">
            <SubTree ID="survey-places" places="{to}" side="{side}" features="false"/>
          </ForceSuccess>
          <BuildOctree route="{to}" places="{to}"/>
          <PlanPlacement grasp="{grasp}" to="{to}" site="{site}" upright="{upright}" attitude="{attitude}" turn="{turn}"
                         packing="{packing}" place="{place_chosen}" placement="{placement}" carry="{carry}" lowering="{lowering}"/>
        </Sequence>
      </TryEachItem>
      <SubTree ID="carry-and-release" _autoremap="true"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="set-load-at">
      <input_port name="to" type="std::string" default="">one of the cell's places; by default its first</input_port>
      <input_port name="site" default="">just where in it</input_port>
      <input_port name="packing" type="std::string" default="middle">middle, apart, rows; or corner, which leaves the most room</input_port>
      <input_port name="attitude" type="std::string" default="unchanged">unchanged, standing or lying</input_port>
      <input_port name="turn" default="">degrees from the world's x axis to the load's own; by default any</input_port>
    </SubTree>
  </TreeNodesModel>
</root>
