<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="move-a-blocker">
  <BehaviorTree ID="move-a-blocker" _description="Set aside one of the fewest objects that block the target.">
    <Sequence>
      <RecognizeByTexture/>
      <RecognizeByShape/>
      <FollowTarget target="{target}"/>
      <ModelUnknownObjects around="{target}"/>
      <BuildOctree focus="{target}"/>
      <RankAccessDirections target="{target}" directions="{directions}"/>
      <FindBlockers target="{target}" directions="{directions}" blockers="{blockers}"/>
      <ListPlaces first="{aside}" last_under="{target}" places="{spare}"/>
      <Fallback name="plan to move one">
        <TryEachItem name="each blocker" items="{blockers}" item="{blocker}">
          <Sequence>
            <SubTree ID="find-room" target="{blocker}" to="{spare}"/>
            <RecoverOn name="find a way to it" codes="no_access;no_path" number_of_retries="5">
              <SubTree ID="plan-pick-and-place" target="{blocker}" to="{spare}" upright="true" packing="apart" _autoremap="true"/>
              <SubTree ID="scan-locality-sphere" target="{blocker}"/>
            </RecoverOn>
          </Sequence>
        </TryEachItem>
        <Fail name="none can be moved" code="no_access" message="what is in the way cannot be moved"/>
      </Fallback>
      <SubTree ID="approach-and-grasp" target="{blocker}" _autoremap="true"/>
      <SubTree ID="carry-and-place" to="{spare}" upright="true" packing="apart" _autoremap="true"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="move-a-blocker">
      <inout_port name="target"/>
      <input_port name="aside" type="std::string" default="aside">the place for what is in the way; else it goes elsewhere in the target's</input_port>
      <output_port name="grasp"/>
      <output_port name="transit"/>
      <output_port name="insertion"/>
      <output_port name="removal"/>
      <output_port name="place_chosen"/>
      <output_port name="placement"/>
      <output_port name="carry"/>
      <output_port name="lowering"/>
    </SubTree>
  </TreeNodesModel>
</root>
