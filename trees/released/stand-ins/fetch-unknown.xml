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
      <MetadataFields><Metadata if_replaced="back-off;capture;choose-grasp;clear-the-way;confirm-load;find-grasp;look;look-around;model-object;recognise-again;retreat;scan-locality;scan-on-the-way;sidestep;survey"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
