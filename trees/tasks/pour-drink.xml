<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="pour-drink">
  <BehaviorTree ID="pour-drink" _description="Empty a tumbler into a bowl, and set it on the tray.">
    <TryCatch name="pour a drink">
      <SubTree ID="look-at" name="find what it goes into" object="{into}"/>
      <RecoverOn name="until it is poured" codes="no_path">
        <Sequence name="pour">
          <SubTree ID="pick-up" object="{object}" approach="side" destination="tray"/>
          <SubTree ID="pour-into" object="{into}"/>
        </Sequence>
        <Sequence name="bring the vessel into the open">
          <SubTree ID="put-down"/>
          <SubTree ID="pick-up" object="{into}" destination="tray"/>
          <SubTree ID="place-in" into="tray"/>
        </Sequence>
      </RecoverOn>
      <SubTree ID="place-in" name="set it down in the open" into="tray" packing="apart"/>
      <RecoverOn name="go home" codes="no_path">
        <SubTree ID="return-home"/>
        <SubTree ID="survey-places" name="look again at what the carry only glimpsed"/>
      </RecoverOn>
      <Sequence name="on failure: empty the gripper, and go home">
        <SubTree ID="put-down"/>
        <SubTree ID="return-home"/>
      </Sequence>
    </TryCatch>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="pour-drink">
      <input_port name="object" type="std::string" default="tumbler">a library name</input_port>
      <input_port name="into" type="std::string" default="bowl">a library name</input_port>
      <MetadataFields><Metadata runnable="true" scene="drinks" achieves="{object} poured into {into}"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
