<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="put-away">
  <BehaviorTree ID="put-away" _description="Open the drawer, put an object from the counter into it, and shut it.">
    <TryCatch name="put it away">
      <CheckRequest name="check the object and the places" objects="{object}" places="{source}"/>
      <SubTree ID="open-door" name="open the drawer" place="{into}"/>
      <SubTree ID="pick-up" object="{object}" place="{source}" destination="{into}"/>
      <SubTree ID="place-in" into="{into}"/>
      <SubTree ID="close-door" name="shut the drawer" place="{into}"/>
      <SubTree ID="return-home" name="go home"/>
      <Sequence name="on failure: empty the gripper, shut the drawer, and go home">
        <SubTree ID="put-down"/>
        <ForceSuccess name="shut it, if the arm can">
          <SubTree ID="close-door" place="{into}"/>
        </ForceSuccess>
        <SubTree ID="return-home"/>
      </Sequence>
    </TryCatch>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="put-away">
      <input_port name="object" type="std::string" default="cup">a library name</input_port>
      <input_port name="source" type="std::string" default="counter">the place where it stands</input_port>
      <input_port name="into" type="std::string" default="drawer">a place with a drawer or a door</input_port>
      <MetadataFields><Metadata runnable="true" scene="kitchen-counter" achieves="{object} in {into}; {into} closed"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
