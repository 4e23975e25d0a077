<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="pick-from-bin">
  <BehaviorTree ID="pick-from-bin" _description="Move the parts in a bin to the tray, one at a time, until it is empty.">
    <TryCatch name="empty the bin">
      <CheckRequest name="check the request" objects="{object}" places="{destination}"/>
      <RequireNoLoad name="check that the gripper is empty"/>
      <RepeatUntil name="until it is empty, or enough are out" codes="empty" num_cycles="{count}">
        <RetryOn name="until one is delivered" num_attempts="6" codes="grasp_lost;contact;double_pick;target_moved">
          <TryCatch name="one attempt">
            <SubTree ID="survey-bin" name="look into the bin"/>
            <CheckNotEmpty name="check that a part is left"/>
            <IfThenElse name="find a part, and plan by gripper visibility">
              <HasLights/>
              <SubTree ID="plan-from-heap" name="by photometric stereo" to="{destination}" _autoremap="true"/>
              <SubTree ID="plan-from-depth" name="by depth alone" to="{destination}" _autoremap="true"/>
            </IfThenElse>
            <SubTree ID="move-freely" name="go to where it will be weighed" path="{transit}"/>
            <ReadWeight name="weigh the empty gripper" newtons="{empty}"/>
            <SubTree ID="approach-and-grasp" name="grasp" _autoremap="true"/>
            <LiftOut name="lift it out" path="{removal}"/>
            <ReadWeight name="weigh the load" newtons="{loaded}"/>
            <CheckGrasp name="check that it is still held"/>
            <CheckSinglePart name="check that it is one part" empty="{empty}" loaded="{loaded}" lightest="{lightest}"/>
            <SubTree ID="carry-and-place" name="deliver" to="{destination}" packing="rows" attitude="lying" _autoremap="true"/>
            <SubTree ID="make-safe" name="on failure: remember it, and put the load back" _autoremap="true"/>
          </TryCatch>
        </RetryOn>
      </RepeatUntil>
      <SubTree ID="return-home" name="go home"/>
      <SubTree ID="give-up-task" name="on failure: give up"/>
    </TryCatch>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="pick-from-bin">
      <input_port name="object" type="std::string" default="ring">the parts' library name</input_port>
      <input_port name="count" type="int" default="0">stop after this many parts; 0 for all</input_port>
      <input_port name="destination" type="std::string" default="tray">the place to deliver to</input_port>
      <input_port name="strategies" type="std::string" default="highest;planar;spatial">which to try, in order</input_port>
      <MetadataFields><Metadata runnable="true" delivers="{object}" cell="sim-bin" scene="bin"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
