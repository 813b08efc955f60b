"""An error as a page, or as complaints for the form that stays in view. Programs keep their problem documents."""

from fastapi import Request, Response
from fastapi.responses import JSONResponse

from app.access.browser import changes_state
from app.base.errors import UnauthorizedError
from app.base.http.problems import explain, to_problem
from app.web.language import choose_language
from app.web.page import Visit
from app.web.speech import PageSpeaker


async def explain_failure(request: Request, error: Exception) -> Response:
    visit, is_api = Visit(request), request.url.path.startswith("/api/")
    if isinstance(error, UnauthorizedError) and not is_api:
        here = f"{request.url.path}?{request.url.query}".removesuffix("?")
        is_place = here != "/" and not visit.is_partial and not changes_state(request)
        return visit.go("/sign-in", next=here if is_place else None)
    if not visit.is_partial and (is_api or "text/html" not in request.headers.get("accept", "")):
        return await to_problem(request, error)
    status, message = explain(error)
    found = PageSpeaker(choose_language(request)).complaints(message)
    if visit.is_partial:
        return JSONResponse(found, status)
    return visit.render("failure.html", status, complaints=found, status=status)
