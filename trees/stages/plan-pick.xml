<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="plan-pick">
  <BehaviorTree ID="plan-pick" _description="Try access directions by priority, for a load whose spot is chosen later.">
    <Sequence>
      <FollowTarget target="{target}"/>
      <BuildOctree focus="{target}" places="{destination}"/>
      <ChooseWaysOut target="{target}" ways_out="straight;lifted;tight;winding" ways="{ways}"/>
      <TryEachItem name="each way out" items="{ways}" item="{way_out}">
        <Sequence>
          <RankAccessDirections target="{target}" way_out="{way_out}" upright="true" side="{approach}" directions="{directions}"/>
          <TryEachItem name="each access direction" items="{directions}" item="{direction}" code_if_empty="no_access">
            <Sequence>
              <TestObjectVisibility target="{target}" direction="{direction}"/>
              <TestGripperVisibility target="{target}" direction="{direction}" grasps="{grasps}"/>
              <GroupGrasps grasps="{grasps}" groups="{groups}"/>
              <TryEachItem name="the wide grasps, and the narrow" items="{groups}" item="{group}">
                <Sequence>
                  <PlanPick target="{target}" grasps="{group}"
                            grasp="{grasp}" transit="{transit}" insertion="{insertion}" removal="{removal}"/>
                  <CheckPlacement target="{target}" grasp="{grasp}" removal="{removal}" to="{destination}" upright="true"/>
                </Sequence>
              </TryEachItem>
            </Sequence>
          </TryEachItem>
        </Sequence>
      </TryEachItem>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="plan-pick">
      <inout_port name="target"/>
      <input_port name="approach" type="std::string" default="any">any, above or side</input_port>
      <input_port name="destination" type="std::string" default="">a place that must have room for it, so held</input_port>
      <output_port name="grasp"/>
      <output_port name="transit"/>
      <output_port name="insertion"/>
      <output_port name="removal"/>
    </SubTree>
  </TreeNodesModel>
</root>
