<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="serve-drink">
  <BehaviorTree ID="serve-drink" _description="Set a drink and the cup on the tray.">
    <Sequence name="serve a drink">
      <SubTree ID="fetch" name="fetch the drink" object="{drink}" upright="true"/>
      <SubTree ID="fetch" name="fetch the cup" object="{cup}" upright="true"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="serve-drink">
      <input_port name="drink" type="std::string" default="can">a library name</input_port>
      <input_port name="cup" type="std::string" default="cup">a library name</input_port>
      <MetadataFields><Metadata runnable="true" delivers="{drink};{cup}"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
