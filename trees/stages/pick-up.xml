<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="pick-up">
  <BehaviorTree ID="pick-up" _description="Find a library object, grasp it and lift it clear. If that fails, the gripper is left empty.">
    <Sequence>
      <RequireNoLoad/>
      <ForEachItem name="look where it will go, before it hides the view" items="{destination}" item="{there}">
        <SubTree ID="survey-places" places="{there}"/>
      </ForEachItem>
      <RetryOn name="until it is held" num_attempts="5" codes="grasp_lost;contact;target_moved;path_blocked">
        <TryCatch name="one attempt">
          <SubTree ID="look-at" object="{object}" place="{place}" target="{target}"/>
          <RecoverOn name="find a way to pick it" codes="no_access;no_path" number_of_retries="15">
            <SubTree ID="plan-pick" _autoremap="true"/>
            <Fallback name="open a way">
              <SubTree ID="scan-locality-sphere" name="scan from another side" target="{target}"/>
              <SubTree ID="rearrange" name="push or move what is in the way" target="{target}"/>
            </Fallback>
          </RecoverOn>
          <SubTree ID="approach-and-grasp" name="grasp" _autoremap="true"/>
          <LiftOut path="{removal}"/>
          <TightenGrip/>
          <CheckGrasp/>
          <SubTree ID="make-safe" name="on failure: remember it, and put the load back" _autoremap="true"/>
        </TryCatch>
      </RetryOn>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="pick-up">
      <input_port name="object" type="std::string">a library name; several separated by ; mean any one of them</input_port>
      <input_port name="place" type="std::string" default="">one of the cell's places; by default its first</input_port>
      <input_port name="approach" type="std::string" default="any">from where the gripper may come: any, above or side</input_port>
      <input_port name="destination" type="std::string" default="">a place that it will go to; the grasp is chosen to suit</input_port>
      <MetadataFields><Metadata group="Picking and placing" codes="not_found;no_access;no_path;place_full;grasp_lost;holding;door_shut"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
