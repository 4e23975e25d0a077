<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="work-door">
  <BehaviorTree ID="work-door" _description="Bring a place's door or drawer to open or shut by its handle, unless it stands so or there is none.">
    <RetryOn name="until it stands so" num_attempts="3" codes="new_hold;grasp_lost;contact">
      <Sequence>
        <Fallback name="know how it stands">
          <IsDoorKnown place="{place}"/>
          <SubTree ID="look-at-door" place="{place}"/>
        </Fallback>
        <Fallback name="unless it does already">
          <IsDoorAt place="{place}" wanted="{wanted}"/>
          <Sequence name="move it">
            <RequireNoLoad/>
            <BuildOctree route="{place}"/>
            <PlanDoorMotion place="{place}" wanted="{wanted}" grasp="{grasp}" transit="{transit}" insertion="{insertion}" way="{way}"/>
            <Parallel name="go to the handle">
              <SubTree ID="move-freely" path="{transit}"/>
              <OpenGripper grasp="{grasp}"/>
            </Parallel>
            <TryCatch name="work the handle">
              <MoveGuarded name="reach in" path="{insertion}"/>
              <CloseOnHandle place="{place}" insertion="{insertion}" hold="{hold}"/>
              <YieldAlongDoor place="{place}" way="{way}" hold="{hold}"/>
              <SubTree ID="let-go-of-handle" grasp="{grasp}"/>
              <SubTree ID="let-go-of-handle" name="on failure: let go" grasp="{grasp}"/>
            </TryCatch>
          </Sequence>
        </Fallback>
      </Sequence>
    </RetryOn>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="work-door">
      <input_port name="place" type="std::string" default="">one of the cell's places; by default its first</input_port>
      <input_port name="wanted" type="std::string">open or shut</input_port>
    </SubTree>
  </TreeNodesModel>
</root>
