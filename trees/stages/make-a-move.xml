<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="make-a-move">
  <BehaviorTree ID="make-a-move" _description="Make the first of some moves that the arm can, by a push or a pick, and look at the result.">
    <TryEachItem name="each move" items="{moves}" item="{move}" codes="no_access;no_path;place_full">
      <Sequence>
        <TryCatch name="make it">
          <IfThenElse name="with or without a grasp">
            <IsAPush move="{move}"/>
            <SubTree ID="push-an-object" move="{move}"/>
            <SubTree ID="move-a-blocker" move="{move}"/>
          </IfThenElse>
          <RememberMove name="on failure: remember it" move="{move}"/>
        </TryCatch>
        <ChooseViewsOfMove move="{move}" viewpoints="{viewpoints}"/>
        <TryEachItem name="see where things are now" items="{viewpoints}" item="{viewpoint}" code_if_empty="no_path">
          <Sequence>
            <SubTree ID="take-view" viewpoint="{viewpoint}"/>
            <IsAllFound/>
          </Sequence>
        </TryEachItem>
      </Sequence>
    </TryEachItem>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="make-a-move">
      <input_port name="moves">alternatives, best first</input_port>
    </SubTree>
  </TreeNodesModel>
</root>
