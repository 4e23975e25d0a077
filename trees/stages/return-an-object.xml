<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="return-an-object">
  <BehaviorTree ID="return-an-object" _description="Pick an object as it was taken out, and stand it as near to where it was as there is room.">
    <Sequence>
      <ChooseViewsOfTakenOut item="{item}" viewpoints="{viewpoints}"/>
      <TryEachItem name="see just where it stands" items="{viewpoints}" item="{viewpoint}">
        <SubTree ID="take-view" viewpoint="{viewpoint}"/>
      </TryEachItem>
      <RecallGrasp item="{item}" target="{target}" direction="{direction}" spot="{standing}" place="{to}"/>
      <TestGripperVisibility target="{target}" direction="{direction}" grasps="{grasps}"/>
      <PlanPick target="{target}" grasps="{grasps}"
                grasp="{grasp}" transit="{transit}" insertion="{insertion}" removal="{removal}"/>
      <PlanPlacement target="{target}" grasp="{grasp}" removal="{removal}" to="{to}" spot="{standing}" upright="true"
                     place="{place_chosen}" placement="{placement}" carry="{carry}" lowering="{lowering}"/>
      <TryCatch name="move it">
        <SubTree ID="approach-and-grasp" _autoremap="true"/>
        <SubTree ID="carry-and-place" upright="true" _autoremap="true"/>
        <SubTree ID="make-safe" name="on failure: set it down safely" _autoremap="true"/>
      </TryCatch>
      <NotePutBack item="{item}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="return-an-object">
      <input_port name="item"/>
    </SubTree>
  </TreeNodesModel>
</root>
