<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="look-around">
  <BehaviorTree ID="look-around" _description="See a spot from all sides: in a film along an arc if the camera gives no depth, or else in a few views.">
    <Sequence>
      <BuildOctree workspace="{workspace}"/>
      <Fallback>
        <Sequence name="structure from motion">
          <Inverter>
            <CameraGivesDepth/>
          </Inverter>
          <PlanArc workspace="{workspace}" spot="{spot}" place="{place}" transit="{transit}" arc="{arc}"/>
          <MoveArm path="{transit}"/>
          <MoveFilming path="{arc}" film="{film}"/>
          <ReconstructFilm workspace="{workspace}" film="{film}"/>
          <ExtractPlanes workspace="{workspace}"/>
        </Sequence>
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
      </Fallback>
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
