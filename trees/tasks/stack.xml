<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="stack">
  <BehaviorTree ID="stack" _description="Set one library object on top of another.">
    <TryCatch name="stack">
      <SubTree ID="look-at" name="find the base" object="{base}"/>
      <RecoverOn name="until it is stacked" codes="place_full;no_path">
        <Sequence name="set it on the base">
          <SubTree ID="pick-up" object="{object}"/>
          <SubTree ID="place-on" object="{base}"/>
        </Sequence>
        <Sequence name="bring the base into the open">
          <SubTree ID="put-down"/>
          <SubTree ID="pick-up" object="{base}" destination="tray"/>
          <SubTree ID="place-in" into="tray"/>
        </Sequence>
      </RecoverOn>
      <SubTree ID="return-home" name="go home"/>
      <Sequence name="on failure: empty the gripper, and go home">
        <SubTree ID="put-down"/>
        <SubTree ID="return-home"/>
      </Sequence>
    </TryCatch>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="stack">
      <input_port name="object" type="std::string" default="cup">a library name</input_port>
      <input_port name="base" type="std::string" default="can">a library name; it needs a level top</input_port>
      <MetadataFields><Metadata runnable="true" scene="crockery" achieves="{object} on {base}"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
