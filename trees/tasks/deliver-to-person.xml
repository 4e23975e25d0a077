<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="deliver-to-person">
  <BehaviorTree ID="deliver-to-person" _description="Drive to an object, model and pick it, carry it across the room, and hand it to a person.">
    <Sequence name="deliver to a person">
      <CheckRequest name="check the object" objects="{object}"/>
      <RequireNoLoad name="check that the gripper is empty"/>
      <LookUpSpot name="look up the source" at="{near}" spot="{source}"/>
      <LookUpSpot name="look up the person" at="{to}" spot="{destination}"/>
      <Localise name="localise" location="{location}"/>
      <RetryOn name="until it is held" num_attempts="5" codes="out_of_reach;no_access;no_path;grasp_lost;contact;target_moved">
        <TryCatch name="one attempt">
          <SubTree ID="get-within-reach" name="drive to the source" location="{location}" spot="{source}" near="{spot}"/>
          <SubTree ID="find-at-spot" name="recognise or model the object" near="{spot}" spot="{source}" _autoremap="true"/>
          <RecoverOn name="find a way to pick it, and to put it back" codes="no_access;no_path;place_full" number_of_retries="4">
            <SubTree ID="plan-pick-and-place" name="plan by access direction and gripper visibility" to="" _autoremap="true"/>
            <SubTree ID="scan-locality-sphere" name="scan the locality sphere" target="{target}"/>
          </RecoverOn>
          <SubTree ID="approach-and-grasp" name="grasp" _autoremap="true"/>
          <LiftOut name="lift it out" path="{removal}"/>
          <TightenGrip name="grip as hard as it needs"/>
          <SubTree ID="stow-arm" name="stow the arm"/>
          <CheckGrasp name="check that it is still held"/>
          <Sequence name="on failure: remember it, and put the load back">
            <RememberStance spot="{source}"/>
            <SubTree ID="make-safe" _autoremap="true"/>
          </Sequence>
        </TryCatch>
      </RetryOn>
      <TryCatch name="hand it over, or bring it back">
        <ReactiveSequence name="carry it across the room">
          <CheckGrasp name="while it is held"/>
          <SubTree ID="drive-to-person" name="find the person, and drive to them" location="{location}" near="{destination}" person="{person}"/>
        </ReactiveSequence>
        <FindPerson name="find them again from near" location="{location}" near="{person}" spot="{person}"/>
        <SubTree ID="hand-to-person" name="hand it over" location="{location}" spot="{person}"/>
        <SubTree ID="bring-load-back" name="on failure: bring it back" location="{location}" spot="{source}" grasp="{grasp}"/>
      </TryCatch>
      <SubTree ID="stow-arm" name="stow the arm"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="deliver-to-person">
      <input_port name="near" type="std::string" default="table">the object's rough position on the map: a spot's name, or x,y</input_port>
      <input_port name="to" type="std::string" default="person">about where the person is: a spot's name, or x,y,z</input_port>
      <input_port name="object" type="std::string" default="">a library name; by default the thing nearest to that position</input_port>
      <MetadataFields><Metadata runnable="true" delivers="*" cell="sim-mobile" scene="room"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
