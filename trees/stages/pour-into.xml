<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="pour-into">
  <BehaviorTree ID="pour-into" _description="Empty the load into a vessel, and bring it upright again. It must be held from the side.">
    <Sequence>
      <SubTree ID="recall-object" object="{object}" target="{into}"/>
      <BuildOctree focus="{into}"/>
      <RecoverOn name="bring it over the vessel" codes="path_blocked" number_of_retries="3">
        <Sequence>
          <PlanPouring into="{into}" carry="{carry}" tilt="{tilt}"/>
          <Carry name="carry" path="{carry}" followed="{followed}"/>
        </Sequence>
        <Sequence name="back away from what is new">
          <PlanBackUp followed="{followed}" path="{back}"/>
          <MoveArm name="back up" path="{back}"/>
        </Sequence>
      </RecoverOn>
      <TryCatch name="pour">
        <MoveArm name="tilt" path="{tilt}"/>
        <Sleep name="let it run out" msec="{msec}"/>
        <SubTree ID="retrace-path" name="tilt back" path="{tilt}"/>
        <CheckGrasp/>
        <SubTree ID="retrace-path" name="on failure: tilt back" path="{tilt}"/>
      </TryCatch>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="pour-into">
      <input_port name="object" type="std::string">the vessel's library name</input_port>
      <input_port name="msec" type="int" default="1000">how long it stays tilted</input_port>
      <MetadataFields><Metadata group="Picking and placing" codes="not_found;no_support;no_access;no_path;grasp_lost;contact"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
