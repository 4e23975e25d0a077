<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="learn-object">
  <BehaviorTree ID="learn-object" _description="Model an object from all sides, and add it to the library, so that fetch recognises it.">
    <Sequence>
      <CheckNewName object="{object}" replace="{replace}"/>
      <CheckSpot near="{near}" place="{source}"/>
      <SubTree ID="survey" place="{source}" destination="" workspace="{workspace}"/>
      <SubTree ID="model-object" workspace="{workspace}" near="{near}" place="{source}" target="{target}"/>
      <SubTree ID="go-home" workspace="{workspace}"/>
      <SaveObject workspace="{workspace}" target="{target}" object="{object}" replace="{replace}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="learn-object">
      <MetadataFields><Metadata if_replaced="capture;look;look-around;model-object;sidestep;survey"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
