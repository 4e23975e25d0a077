<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="look-from-all-sides">
  <BehaviorTree ID="look-from-all-sides" _description="See a spot from all sides: along an arc if the camera gives no depth, or else in a few views.">
    <Fallback>
      <Sequence name="by structure from motion">
        <Inverter name="only with a single camera">
          <CameraGivesDepth/>
        </Inverter>
        <PlanArc spot="{spot}" place="{place}" transit="{transit}" arc="{arc}"/>
        <SubTree ID="move-freely" name="move to the arc" path="{transit}"/>
        <MoveRecording path="{arc}" sequence="{sequence}"/>
        <ReconstructSequence sequence="{sequence}"/>
        <ExtractPlanes/>
        <BuildOctree/>
      </Sequence>
      <Sequence name="by a view of each side">
        <ChooseViewsAround spot="{spot}" place="{place}" sides="{sides}"/>
        <ForEachItem name="each side" items="{sides}" item="{viewpoints}">
          <ForceSuccess name="unless it is out of reach">
            <TryEachItem name="the best viewpoint in reach" items="{viewpoints}" item="{viewpoint}">
              <SubTree ID="take-view" viewpoint="{viewpoint}"/>
            </TryEachItem>
          </ForceSuccess>
        </ForEachItem>
      </Sequence>
    </Fallback>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="look-from-all-sides">
      <input_port name="spot"/>
      <input_port name="place" type="std::string" default="">one of the cell's places; by default its first</input_port>
    </SubTree>
  </TreeNodesModel>
</root>
