<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="clear-the-way">
  <BehaviorTree ID="clear-the-way" _description="Set aside one of the fewest objects that block the target; then fail, so that the task starts over.">
    <TryCatch>
      <RecognizeByShape workspace="{workspace}"/>
      <ModelUnknownObjects workspace="{workspace}" around="{target}"/>
      <BuildOctree workspace="{workspace}" focus="{target}"/>
      <RankAccessDirections target="{target}" directions="{directions}"/>
      <FindBlockers workspace="{workspace}" target="{target}" directions="{directions}" blockers="{blockers}"/>
      <ChooseOverview place="{to}" viewpoint="{viewpoint}"/>
      <SubTree ID="look" name="look for a free spot" workspace="{workspace}" viewpoint="{viewpoint}"/>
      <TryEachItem name="a blocker that can be picked" items="{blockers}" item="{blocker}">
        <Sequence>
          <BuildOctree workspace="{workspace}" focus="{blocker}"/>
          <SubTree ID="find-grasp" workspace="{workspace}" target="{blocker}"
                   grasp="{grasp}" transit="{transit}" insertion="{insertion}"/>
        </Sequence>
      </TryEachItem>
      <SubTree ID="pick" workspace="{workspace}" target="{blocker}"
               grasp="{grasp}" transit="{transit}" insertion="{insertion}"/>
      <Fallback name="set it down there, or else where the first place has most room">
        <SubTree ID="deliver" workspace="{workspace}" grasp="{grasp}" to="{to}" upright="true" packing="apart"/>
        <SubTree ID="deliver" workspace="{workspace}" grasp="{grasp}" to="" upright="true" packing="apart"/>
      </Fallback>
      <Fail code="way_cleared" message="an object in the way has been set aside"/>
      <SubTree ID="go-home" workspace="{workspace}"/>
    </TryCatch>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="clear-the-way">
      <inout_port name="workspace"/>
      <input_port name="target"/>
      <input_port name="to" type="std::string" default="aside">the place for what is in the way</input_port>
    </SubTree>
  </TreeNodesModel>
</root>
