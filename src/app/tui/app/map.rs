//! The map's state, and its keys.

use super::{App, Content, Overlay};
use crate::tui::keys::Action;
use engine::checks::atlas::{Atlas, Links, View};
use engine::matching::{Design, Estimand};

pub struct Chart {
    pub atlas: Atlas,
    pub view: View,
    /// The chosen cluster's position among the atlas's, and its partners.
    pub chosen: usize,
    pub links: Option<Links>,
}

impl Chart {
    /// `None` without coordinates.
    pub fn gather(design: &Design, estimand: Estimand, view: Option<View>) -> Option<Self> {
        let atlas = Atlas::gather(design, estimand)?;
        Some(Self { view: view.unwrap_or_else(|| atlas.whole()), chosen: 0, links: atlas.links(design, 0), atlas })
    }

    /// To the chosen cluster and its partners; or if that is the view already, to the cluster alone.
    fn go_to_chosen(&mut self, design: &Design) {
        let Some(links) = &self.links else { return };
        let own = self.atlas.sites[design.cohort.span(links.cluster)].iter().map(|site| site.at);
        let with_partners = View::around(own.clone().chain(links.to.iter().copied()));
        self.view = if self.view == with_partners { View::around(own) } else { with_partners };
    }
}

impl App {
    pub(super) fn in_map(&mut self, action: Action) {
        let Some(session) = &mut self.session else { return };
        let Some(Overlay { content: Content::Map(Some(chart), _), .. }) = &mut self.overlay else { return };
        let Some(matched) = session.current_design().cloned() else { return };
        match action {
            Action::Pan(steps) => chart.view = chart.view.moved(steps),
            Action::Zoom(steps) => chart.view = chart.view.zoomed(steps),
            Action::Fit => chart.view = chart.atlas.whole(),
            Action::Enter => chart.go_to_chosen(&matched.design),
            Action::Move(by) => {
                chart.chosen = chart.chosen.saturating_add_signed(by).min(chart.atlas.clusters.len().saturating_sub(1));
                chart.links = chart.atlas.links(&matched.design, chart.chosen);
            }
            Action::Turn(by) => {
                let view = chart.view;
                session.turn_estimand(by);
                self.show(Content::Map(None, Some(view)));
            }
            _ => {}
        }
    }
}
