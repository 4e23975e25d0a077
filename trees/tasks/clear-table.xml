<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="clear-table">
  <BehaviorTree ID="clear-table" _description="Pack all that can be picked from the table onto the tray, known or not, and list what is left.">
    <TryCatch name="clear the table">
      <CheckRequest name="check the request" objects="{objects}" places="{destination}"/>
      <RequireNoLoad name="check that the gripper is empty"/>
      <ListPlaces name="list where things may go" first="{destination}" then="{overflow}" places="{to}"/>
      <RepeatUntil name="until nothing is left to try" codes="empty">
        <Sequence>
          <RecoverOn name="find the next object" codes="empty">
            <Sequence>
              <SubTree ID="take-stock" name="recognise or model what is there" objects="{objects}"/>
              <ChooseNextObject name="choose the tallest" objects="{objects}" target="{target}"/>
            </Sequence>
            <Sequence name="look for what was hidden">
              <ChooseOverview place="" viewpoint="{viewpoint}"/>
              <SubTree ID="take-view" viewpoint="{viewpoint}"/>
            </Sequence>
          </RecoverOn>
          <Fallback name="move it, or pass it over">
            <TryCatch name="one attempt">
              <ForceSuccess name="look closer, if that would help">
                <SubTree ID="scan-locality-sphere" name="scan the locality sphere" target="{target}"/>
              </ForceSuccess>
              <SubTree ID="find-room" name="find room" target="{target}" to="{to}"/>
              <RecoverOn name="find a way to pick and place it" codes="no_access;no_path" number_of_retries="2">
                <SubTree ID="plan-pick-and-place" name="plan by access direction and gripper visibility"
                         ways_out="straight;lifted;tight;winding;buried" upright="true" packing="corner" _autoremap="true"/>
                <SubTree ID="scan-locality-sphere" name="scan from another side" target="{target}"/>
              </RecoverOn>
              <SubTree ID="approach-and-grasp" name="grasp" _autoremap="true"/>
              <SubTree ID="carry-and-place" name="deliver" upright="true" packing="corner" _autoremap="true"/>
              <SubTree ID="make-safe" name="on failure: remember it, and put the load back" _autoremap="true"/>
            </TryCatch>
            <PassOver name="pass it over" target="{target}"/>
          </Fallback>
        </Sequence>
      </RepeatUntil>
      <ReportLeftovers name="list what is left, and why" objects="{objects}" summary="{summary}"/>
      <SubTree ID="return-home" name="go home"/>
      <SubTree ID="give-up-task" name="on failure: give up"/>
    </TryCatch>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="clear-table">
      <input_port name="objects" type="std::string" default="">take only these library objects, separated by ;. Empty means all, unknown ones too</input_port>
      <input_port name="destination" type="std::string" default="tray">the place to deliver to</input_port>
      <input_port name="overflow" type="std::string" default="aside">places for what does not fit there, if the cell has them</input_port>
      <input_port name="least_quality" type="double" default="0.3">an unknown object with no better grasp is passed over: these are at corners and slopes, where its model is least true</input_port>
      <input_port name="finger_gap" type="double" default="0.0035">so is one that leaves fewer metres beside each open finger: its model and the calibration are off by about as much</input_port>
      <MetadataFields><Metadata runnable="true"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
