<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="fetch">
  <BehaviorTree ID="fetch" _description="Find a library object, pick it, and set it down in another place.">
    <TryCatch name="fetch">
      <CheckRequest name="check the object and the source" objects="{object}" places="{source}"/>
      <CheckRequest name="check the destination" places="{destination}"/>
      <RequireNoLoad name="check that the gripper is empty"/>
      <RetryOn name="until it is delivered" num_attempts="5" codes="grasp_lost;contact;target_moved;path_blocked">
        <TryCatch name="one attempt">
          <SubTree ID="survey-places" name="survey the source, and register the view" places="{source}" objects="{object}"/>
          <SubTree ID="locate-object" name="recognise the object" object="{object}" place="{source}" target="{target}"/>
          <ForceSuccess name="look closer, if that would help">
            <SubTree ID="scan-locality-sphere" name="scan the locality sphere" target="{target}"/>
          </ForceSuccess>
          <SubTree ID="find-room" name="find room at the destination" target="{target}" to="{destination}"/>
          <RecoverOn name="find a way to pick and place it" codes="no_access;no_path" number_of_retries="15">
            <SubTree ID="plan-pick-and-place" name="plan by access direction and gripper visibility"
                     to="{destination}" _autoremap="true"/>
            <Fallback name="open a way">
              <SubTree ID="scan-locality-sphere" name="scan from another side" target="{target}"/>
              <SubTree ID="rearrange" name="push or move what is in the way" target="{target}"/>
            </Fallback>
          </RecoverOn>
          <SubTree ID="approach-and-grasp" name="grasp" _autoremap="true"/>
          <SubTree ID="carry-and-place" name="deliver" to="{destination}" _autoremap="true"/>
          <SubTree ID="make-safe" name="on failure: remember it, and put the load back" _autoremap="true"/>
        </TryCatch>
      </RetryOn>
      <SubTree ID="put-back" name="put back what was taken out" wanted="{put_back}"/>
      <SubTree ID="return-home" name="go home"/>
      <SubTree ID="give-up-task" name="on failure: give up" put_back="{put_back}"/>
    </TryCatch>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="fetch">
      <input_port name="object" type="std::string">a library name; several separated by ; mean any one of them</input_port>
      <input_port name="source" type="std::string" default="">the place to search; else the cell's default place</input_port>
      <input_port name="destination" type="std::string" default="tray">the place to deliver to</input_port>
      <input_port name="upright" type="bool" default="false">never tilt it on the way; an open vessel is kept level anyway, if it can be</input_port>
      <input_port name="put_back" type="bool" default="true">return to a cupboard what had to be taken out of it</input_port>
      <MetadataFields><Metadata runnable="true" delivers="{object}"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
