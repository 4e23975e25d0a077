<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="take-mug">
  <BehaviorTree ID="take-mug" _description="Take a mug from a moving hand, and set it on the tray.">
    <Sequence name="take a mug">
      <CheckRequest name="check the object" objects="{object}" places="handover"/>
      <CheckRequest name="check the destination" places="{destination}"/>
      <RequireNoLoad name="check that the gripper is empty"/>
      <ForceSuccess name="level the camera by the table, if it gives a frame">
        <LevelCamera/>
      </ForceSuccess>
      <TrustPlaces name="take the tray, which the camera does not see, as it is known"/>
      <RetryOn name="until it is held" num_attempts="8" codes="target_lost;grasp_lost;contact;no_access;no_path;timeout">
        <Sequence>
          <RetryOn name="until it is held out" num_attempts="{patience}" codes="not_found;target_lost;camera_lost">
            <Sequence>
              <SearchContour name="search for its contour" object="{object}" place="handover" track="{track}"/>
              <TrackContour name="track it" track="{track}" place="handover"/>
              <SeeHand name="see the hand that holds it" track="{track}" place="handover" hand="{hand}"/>
            </Sequence>
          </RetryOn>
          <SubTree ID="plan-handover" name="plan by access direction and gripper visibility" hand="{hand}" to="{destination}" _autoremap="true"/>
          <SubTree ID="close-in-and-grasp" name="grasp" hand="{hand}" place="handover" _autoremap="true"/>
        </Sequence>
      </RetryOn>
      <Sleep name="let them let go" msec="600"/>
      <TryCatch name="set it down">
        <Fallback name="plan the way out">
          <PlanWithdrawal name="with room" grasp="{grasp}" path="{removal}"/>
          <PlanWithdrawal name="close by the hand" grasp="{grasp}" clearance="0" path="{removal}"/>
        </Fallback>
        <Parallel name="draw it away">
          <LiftOut path="{removal}"/>
          <PlanPlacement name="plan from where it was really taken" grasp="{grasp}" removal="{removal}"
                         to="{destination}" upright="true" attitude="standing"
                         place="{place_chosen}" placement="{placement}" carry="{carry}" lowering="{lowering}"/>
        </Parallel>
        <SubTree ID="carry-and-place" name="deliver" to="{destination}" upright="true" attitude="standing" _autoremap="true"/>
        <Sequence name="on failure: set it down anywhere">
          <RememberPick/>
          <CheckGrasp/>
          <SubTree ID="put-load-down" grasp="{grasp}" attitude="standing"/>
        </Sequence>
      </TryCatch>
      <SubTree ID="return-home" name="go home"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="take-mug">
      <input_port name="object" type="std::string" default="mug">a library name</input_port>
      <input_port name="destination" type="std::string" default="tray">the place to deliver to</input_port>
      <input_port name="patience" type="int" default="40">how many times to search before giving up; each takes 0.4 s</input_port>
      <MetadataFields><Metadata runnable="true" delivers="{object}" cell="sim-handover" scene="handover"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
