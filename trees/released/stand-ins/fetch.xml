<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="fetch">
  <BehaviorTree ID="fetch" _description="Find a library object, pick it, and set it down in another place.">
    <Sequence>
      <CheckRequest objects="{object}" places="{source}"/>
      <CheckRequest places="{destination}"/>
      <RetryOn name="until it is delivered" num_attempts="5" codes="grasp_lost;contact;way_cleared;target_moved">
        <Sequence>
          <SubTree ID="find-object" object="{object}" place="{source}" destination="{destination}" defer="true"
                   workspace="{workspace}" target="{target}"/>
          <Fallback>
            <SubTree ID="find-grasp" _autoremap="true"/>
            <SubTree ID="clear-the-way" workspace="{workspace}" target="{target}"/>
          </Fallback>
          <SubTree ID="pick" draw_out="false" _autoremap="true"/>
          <SubTree ID="deliver" workspace="{workspace}" grasp="{grasp}" to="{destination}" upright="{upright}"
                   draw_out="true"/>
        </Sequence>
      </RetryOn>
      <SubTree ID="go-home" workspace="{workspace}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="fetch">
      <MetadataFields><Metadata if_replaced="back-off;capture;choose-grasp;clear-the-way;confirm-load;find-grasp;find-object;identify;look;recognise-again;retreat;scan-locality;scan-on-the-way;sidestep;spot-on-the-way;survey"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
