<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="move-a-blocker">
  <BehaviorTree ID="move-a-blocker" _description="Pick an object that is in the way, and set it down out of the way.">
    <Sequence>
      <ReadMove move="{move}" aside="{aside}" target="{blocker}" spot="{standing}" places="{to}"/>
      <SubTree ID="find-room" target="{blocker}" to="{to}"/>
      <RecoverOn name="find a way to pick it" codes="no_access" number_of_retries="2">
        <SubTree ID="plan-pick-and-place" target="{blocker}" upright="true" packing="apart" _autoremap="true"/>
        <SubTree ID="scan-locality-sphere" name="look at what is still unseen" target="{blocker}"/>
      </RecoverOn>
      <TryCatch name="move it">
        <SubTree ID="approach-and-grasp" target="{blocker}" _autoremap="true"/>
        <SubTree ID="carry-and-place" upright="true" packing="apart" _autoremap="true"/>
        <SubTree ID="make-safe" name="on failure: remember it, and put the load back" target="{blocker}" _autoremap="true"/>
      </TryCatch>
      <NoteTakenOut target="{blocker}" grasp="{grasp}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="move-a-blocker">
      <input_port name="move"/>
      <input_port name="aside" type="std::string" default="aside">the place for what is taken out; else it goes elsewhere in its own</input_port>
    </SubTree>
  </TreeNodesModel>
</root>
