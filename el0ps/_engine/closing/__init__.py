"""Close a node that has few live columns, by a search on a quadratic that lies under its objective.

At a point better than the cutoff, no term of the node's duality gap can exceed that gap. So each
variable is zero or in a short range, and the loss stays where it is strongly convex. There, a
parabola under each variable's cost may bend down as far as the loss's curvature allows, which
gives a far better bound than the convex envelope. The search only ever prunes: if it meets a
point under the cutoff, the general search goes on as if it had not run.
"""
