<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="look-around">
  <BehaviorTree ID="look-around" _description="See a spot from all sides: in a few views if the camera gives depth, else in a film along an arc.">
    <Sequence>
      <BuildOctree workspace="{workspace}"/>
      <IfThenElse>
        <CameraGivesDepth/>
        <Sequence name="a view of each side">
          <ChooseViewsAround spot="{spot}" place="{place}" sides="{sides}"/>
          <ForEachItem items="{sides}" item="{viewpoints}">
            <ForceSuccess>
              <TryEachItem items="{viewpoints}" item="{viewpoint}">
                <SubTree ID="look" workspace="{workspace}" viewpoint="{viewpoint}"/>
              </TryEachItem>
            </ForceSuccess>
          </ForEachItem>
        </Sequence>
        <Sequence name="structure from motion">
          <PlanArc workspace="{workspace}" spot="{spot}" place="{place}" transit="{transit}" arc="{arc}"/>
          <MoveArm path="{transit}"/>
          <MoveFilming path="{arc}" film="{film}"/>
          <ReconstructFilm workspace="{workspace}" film="{film}"/>
          <ExtractPlanes workspace="{workspace}"/>
        </Sequence>
      </IfThenElse>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="look-around">
      <inout_port name="workspace"/>
      <input_port name="spot"/>
      <input_port name="place" type="std::string" default=""/>
    </SubTree>
  </TreeNodesModel>
</root>
