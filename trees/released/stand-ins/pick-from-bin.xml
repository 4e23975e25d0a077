<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="pick-from-bin">
  <BehaviorTree ID="pick-from-bin" _description="Move the parts in a bin to the tray, one at a time, until it is empty.">
    <Sequence>
      <CheckRequest objects="{object}" places="{destination}"/>
      <Script code="picked := 0; lightest := 0.0; calibrated := false"/>
      <StartWorkspace unseen="false" workspace="{workspace}"/>
      <RepeatUntil name="until it is empty" codes="empty;enough">
        <Sequence>
          <Fail _skipIf="count == 0 || picked &lt; count" code="enough" message="as many parts as asked for are out"/>
          <Script code="tried := ''"/>
          <RetryOn name="until one is delivered" num_attempts="6" codes="grasp_lost;contact;double_pick;target_moved">
            <Sequence>
              <SubTree ID="look-into-bin" workspace="{workspace}" shading="{shading}"/>
              <CheckNotEmpty workspace="{workspace}"/>
              <CalibrateLights _skipIf="calibrated" _onSuccess="calibrated := true"
                               workspace="{workspace}" shading="{shading}" table="{table}"/>
              <SegmentHeap workspace="{workspace}" shading="{shading}" table="{table}" object="{object}" tried="{tried}"
                           needles="{needles}" regions="{regions}"/>
              <TryEachItem name="a part that lies free, or else any" items="true;false" item="{uncovered}">
                <TryEachItem name="next region" items="{regions}" item="{region}" code_if_empty="not_found">
                  <Sequence>
                    <FindAttitude workspace="{workspace}" shading="{shading}" table="{table}" needles="{needles}"
                                  region="{region}" object="{object}" target="{target}" with_target="{chosen}"/>
                    <SubTree ID="grasp-in-heap" workspace="{chosen}" _autoremap="true"/>
                  </Sequence>
                </TryEachItem>
              </TryEachItem>
              <NoteRegion region="{region}" regions="{tried}"/>
              <SetBlackboard output_key="workspace" value="{chosen}"/>
              <SubTree ID="pick-one" _autoremap="true"/>
              <SubTree ID="deliver" workspace="{workspace}" grasp="{grasp}" to="{destination}" packing="rows"
                       lay_down="true" _onSuccess="picked += 1"/>
            </Sequence>
          </RetryOn>
        </Sequence>
      </RepeatUntil>
      <SubTree ID="go-home" workspace="{workspace}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="pick-from-bin">
      <MetadataFields><Metadata if_replaced="back-off;capture;confirm-load;grasp-in-heap;look-into-bin;pick-one;retreat"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
