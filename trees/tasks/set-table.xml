<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="set-table">
  <BehaviorTree ID="set-table" _description="Lay a place on the tray: a bowl, and a cup beside it.">
    <TryCatch name="set the table">
      <SubTree ID="pick-up" name="pick up the dish" object="{dish}" destination="tray"/>
      <SubTree ID="place-at" name="set it near one end" pose="0.07,0,0 from place tray"/>
      <SubTree ID="pick-up" name="pick up the cup" object="{cup}" destination="tray"/>
      <SubTree ID="place-beside" name="set it beside the dish" object="{dish}"/>
      <SubTree ID="return-home" name="go home"/>
      <Sequence name="on failure: empty the gripper, and go home">
        <SubTree ID="put-down"/>
        <SubTree ID="return-home"/>
      </Sequence>
    </TryCatch>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="set-table">
      <input_port name="dish" type="std::string" default="bowl">a library name</input_port>
      <input_port name="cup" type="std::string" default="cup">a library name</input_port>
      <MetadataFields><Metadata runnable="true" scene="crockery" achieves="{dish} on tray; {cup} on tray; {cup} beside {dish}"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
