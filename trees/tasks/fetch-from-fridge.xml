<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="fetch-from-fridge">
  <BehaviorTree ID="fetch-from-fridge" _description="Take a library object out of the fridge, upright, and set it on the tray. A door is opened first, and shut afterwards.">
    <TryCatch name="fetch from the fridge">
      <CheckRequest name="check the object" objects="{object}"/>
      <SubTree ID="work-door" name="open the door, if there is one" wanted="open"/>
      <SubTree ID="fetch" object="{object}" upright="true" put_back="{put_back}"/>
      <SubTree ID="shut-and-leave" name="shut the door"/>
      <SubTree ID="shut-and-leave" name="on failure: shut the door"/>
    </TryCatch>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="fetch-from-fridge">
      <input_port name="object" type="std::string" default="can">a library name</input_port>
      <input_port name="put_back" type="bool" default="true">return what had to be taken out of the way</input_port>
      <MetadataFields><Metadata runnable="true" delivers="{object}" achieves="* closed" scene="fridge"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
