<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="scan-locality-sphere">
  <BehaviorTree ID="scan-locality-sphere" _description="Take the view that reveals most of the target and the ways to it. Fails if none would help.">
    <Sequence>
      <FollowTarget target="{target}"/>
      <BuildOctree focus="{target}"/>
      <IfThenElse name="choose viewpoints">
        <IsUnderARoof target="{target}"/>
        <ChooseViewsInto target="{target}" viewpoints="{viewpoints}"/>
        <Sequence name="all round the sphere">
          <RankAccessDirections target="{target}" directions="{directions}"/>
          <ScanLocalitySphere target="{target}" directions="{directions}" viewpoints="{viewpoints}"/>
        </Sequence>
      </IfThenElse>
      <InBackground name="match the earlier views while the arm moves">
        <MatchLibrary/>
      </InBackground>
      <TryEachItem name="the best viewpoint in reach" items="{viewpoints}" item="{viewpoint}" code_if_empty="no_access">
        <SubTree ID="take-view" viewpoint="{viewpoint}"/>
      </TryEachItem>
      <InBackground name="recognise it and its neighbours from near">
        <Sequence>
          <RecognizeByTexture/>
          <RefineTarget target="{target}"/>
        </Sequence>
      </InBackground>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="scan-locality-sphere">
      <inout_port name="target"/>
    </SubTree>
  </TreeNodesModel>
</root>
