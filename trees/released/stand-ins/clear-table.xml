<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="clear-table">
  <BehaviorTree ID="clear-table" _description="Move everything from the table to the tray, known or not: the tallest that can be picked first.">
    <Sequence>
      <CheckRequest objects="{objects}" places="{destination}"/>
      <Script code="crowded := false"/>
      <RepeatUntil name="until none is left" codes="empty">
        <RetryOn name="until one is delivered" num_attempts="3" codes="grasp_lost;contact;target_moved">
          <Sequence>
            <SubTree ID="survey" destination="{destination}" crowded="{crowded}" workspace="{workspace}"/>
            <SubTree ID="list-objects" workspace="{workspace}" objects="{objects}" targets="{targets}"/>
            <Fallback>
              <TryEachItem name="one that can be picked as it is" items="{targets}" item="{target}">
                <Sequence>
                  <BuildOctree workspace="{workspace}" focus="{target}"/>
                  <SubTree ID="choose-grasp" snug="true" _autoremap="true"/>
                </Sequence>
              </TryEachItem>
              <TryEachItem name="or after a closer look" items="{targets}" item="{target}">
                <Sequence>
                  <UpdateTarget workspace="{workspace}" target="{target}"/>
                  <BuildOctree workspace="{workspace}" focus="{target}"/>
                  <SubTree ID="find-grasp" _autoremap="true"/>
                </Sequence>
              </TryEachItem>
            </Fallback>
            <SubTree ID="pick" _autoremap="true"/>
            <SubTree ID="deliver" workspace="{workspace}" grasp="{grasp}" to="{destination}" upright="true" packing="apart"/>
            <SubTree ID="go-home" workspace="{workspace}" _onSuccess="crowded := true"/>
          </Sequence>
        </RetryOn>
      </RepeatUntil>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="clear-table">
      <MetadataFields><Metadata if_replaced="back-off;capture;choose-grasp;confirm-load;find-grasp;list-objects;look;look-around;recognise-again;retreat;scan-locality;scan-on-the-way;sidestep;survey"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
