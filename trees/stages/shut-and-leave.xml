<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="shut-and-leave">
  <BehaviorTree ID="shut-and-leave" _description="Shut the default place's door, if it has one that is not shut, and go home again.">
    <Fallback>
      <IsDoorAt wanted="shut"/>
      <Sequence name="shut it">
        <SubTree ID="work-door" wanted="shut"/>
        <SubTree ID="return-home"/>
      </Sequence>
    </Fallback>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="shut-and-leave"/>
  </TreeNodesModel>
</root>
