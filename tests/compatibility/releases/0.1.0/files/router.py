"""A routing algorithm of a user's own."""

from gmplslab.routing import PhysicalLink, cost_to_protect_path, working_cost


def widest(view, request):
    def cost(link):
        spill = link.worst_spill if isinstance(link, PhysicalLink) else 0
        return working_cost(link, request.bandwidth) * (1 + spill) / (1 + link.residual)

    working = view.cheapest(request, cost)
    if working is None:
        return None
    return working, view.cheapest(
        request, lambda link: cost_to_protect_path(view, request, working, link)
    )
