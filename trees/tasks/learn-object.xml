<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="learn-object">
  <BehaviorTree ID="learn-object" _description="Model an object from all sides, and add it to the library, so that fetch recognises it.">
    <Sequence name="learn an object">
      <CheckNewName name="check the name" object="{object}" replace="{replace}"/>
      <CheckSpot name="check the position" near="{near}" place="{source}"/>
      <SubTree ID="survey-places" name="survey the source" places="{source}"/>
      <SubTree ID="model-unknown-object" name="model the object" near="{near}" place="{source}" target="{target}"/>
      <SubTree ID="return-home" name="go home"/>
      <SaveObject name="add it to the library" target="{target}" object="{object}" replace="{replace}"/>
      <ForgetObjects name="let later tasks recognise it" place="{source}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="learn-object">
      <input_port name="object" type="std::string">the name to give it</input_port>
      <input_port name="near" type="std::string" default="">its rough position as x,y in metres; by default the tallest thing</input_port>
      <input_port name="source" type="std::string" default="">the place to search; else the cell's default place</input_port>
      <input_port name="replace" type="bool" default="false">overwrite an entry of that name</input_port>
      <MetadataFields><Metadata runnable="true" delivers="" learns="true" scene="distractors"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
