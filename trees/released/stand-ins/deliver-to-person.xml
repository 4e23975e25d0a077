<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="deliver-to-person">
  <BehaviorTree ID="deliver-to-person" _description="Drive to an object, model and pick it, carry it across the room, and hand it to a person.">
    <Sequence>
      <CheckRequest objects="{object}"/>
      <LookUpSpot at="{near}" spot="{source}"/>
      <LookUpSpot at="{to}" spot="{destination}"/>
      <Localise location="{location}"/>
      <Script code="blocked := false"/>
      <RetryOn name="until it is held" num_attempts="5" codes="out_of_reach;no_access;no_path;grasp_lost;contact;target_moved">
        <Sequence>
          <SubTree ID="come-within-reach" location="{location}" spot="{source}" near="{spot}" workspace="{workspace}"
                   elsewhere="{blocked}" _onSuccess="blocked := false"/>
          <IfThenElse>
            <ScriptCondition code="object == ''"/>
            <Sequence name="unknown">
              <LocateObject workspace="{workspace}" near="{spot}" within="0.3" place="" spot="{spot}"/>
              <SpotOnMap location="{location}" spot="{spot}" on_map="{source}"/>
              <CheckReach spot="{spot}"/>
              <SubTree ID="look-around" workspace="{workspace}" spot="{spot}"/>
              <ModelObject workspace="{workspace}" spot="{spot}" target="{target}"/>
            </Sequence>
            <Sequence name="from the library">
              <SubTree ID="look-around" workspace="{workspace}" spot="{spot}"/>
              <SubTree ID="identify" workspace="{workspace}" object="{object}" target="{target}"/>
            </Sequence>
          </IfThenElse>
          <BuildOctree workspace="{workspace}" focus="{target}"/>
          <SubTree ID="find-grasp" _autoremap="true" _onFailure="blocked := true"/>
          <SubTree ID="pick" _autoremap="true"/>
          <SubTree ID="confirm-load" workspace="{workspace}"/>
        </Sequence>
      </RetryOn>
      <SubTree ID="stow" workspace="{workspace}"/>
      <ReactiveSequence name="carry">
        <CheckGrasp workspace="{workspace}"/>
        <SubTree ID="drive-to" location="{location}" spot="{destination}" short_by="0.45"/>
      </ReactiveSequence>
      <PlaceOnMap location="{location}" before="{workspace}" unseen="false" workspace="{workspace}"/>
      <SpotFromBase location="{location}" on_map="{destination}" spot="{person}"/>
      <SubTree ID="hand-over" workspace="{workspace}" person="{person}"/>
      <SubTree ID="stow" workspace="{workspace}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="deliver-to-person">
      <MetadataFields><Metadata if_replaced="back-off;capture;choose-grasp;come-within-reach;confirm-load;drive-to;find-grasp;hand-over;identify;look;look-around;recognise-again;retreat;scan-locality;scan-on-the-way;sidestep;stow"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
