<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="fetch-unknown">
  <BehaviorTree ID="fetch-unknown" _description="Model an object that the library lacks, pick it, and set it down in another place.">
    <Sequence>
      <CheckSpot near="{near}" place="{source}"/>
      <CheckRequest places="{destination}"/>
      <RetryOn name="until it is delivered" num_attempts="5" codes="grasp_lost;contact;way_cleared;target_moved">
        <Sequence>
          <SubTree ID="survey" place="{source}" destination="{destination}" workspace="{workspace}"/>
          <SubTree ID="model-object" workspace="{workspace}" near="{near}" place="{source}" target="{target}"/>
          <Fallback>
            <SubTree ID="find-grasp" _autoremap="true"/>
            <SubTree ID="clear-the-way" workspace="{workspace}" target="{target}"/>
          </Fallback>
          <SubTree ID="pick" _autoremap="true"/>
          <SubTree ID="deliver" workspace="{workspace}" grasp="{grasp}" to="{destination}" upright="{upright}"/>
        </Sequence>
      </RetryOn>
      <SubTree ID="go-home" workspace="{workspace}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="fetch-unknown">
      <input_port name="near" type="std::string" default="">its rough position as x,y in metres; by default the tallest thing</input_port>
      <input_port name="source" type="std::string" default="">the place to search; by default the cell's first</input_port>
      <input_port name="destination" type="std::string" default="tray">the place to deliver to</input_port>
      <input_port name="upright" type="bool" default="true">keep the object from tilting on the way</input_port>
      <MetadataFields><Metadata runnable="true" delivers="*" scene="distractors"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
