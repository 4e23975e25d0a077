<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="come-within-reach">
  <BehaviorTree ID="come-within-reach" _description="Drive to a spot on the map unless the arm can already work there, and look over it.">
    <Sequence>
      <SpotFromBase location="{location}" on_map="{spot}" spot="{near}"/>
      <Fallback>
        <CheckReach spot="{near}" _skipIf="elsewhere"/>
        <Sequence>
          <PlaceOnMap location="{location}" unseen="false" workspace="{workspace}"/>
          <SubTree ID="stow" workspace="{workspace}"/>
          <SubTree ID="drive-to" location="{location}" spot="{spot}" elsewhere="{elsewhere}"/>
          <SpotFromBase location="{location}" on_map="{spot}" spot="{near}"/>
        </Sequence>
      </Fallback>
      <PlaceOnMap location="{location}" workspace="{workspace}"/>
      <ChooseOverview place="" viewpoint="{viewpoint}"/>
      <SubTree ID="look" name="look over the source" workspace="{workspace}" viewpoint="{viewpoint}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="come-within-reach">
      <inout_port name="location"/>
      <input_port name="spot">on the map</input_port>
      <input_port name="elsewhere" type="bool" default="false">drive to another side of it</input_port>
      <output_port name="near">the spot, in the frame of the arm's base</output_port>
      <output_port name="workspace"/>
    </SubTree>
  </TreeNodesModel>
</root>
